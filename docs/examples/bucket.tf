# A tagged bucket with versioning, a policy, CORS and a lifecycle. The key comes from the AWS_* variables.

variable "team" {
  default = "web"
}

variable "keep_days" {
  default = 30
}

provider "aws" {
  region                      = "us-east-1"
  s3_use_path_style           = true
  skip_credentials_validation = true
  skip_metadata_api_check     = true
  skip_requesting_account_id  = true

  endpoints {
    s3 = "http://127.0.0.1:9981"
  }
}

resource "aws_s3_bucket" "site" {
  bucket        = "site"
  force_destroy = true
  tags          = { team = var.team }
}

resource "aws_s3_bucket_versioning" "site" {
  bucket = aws_s3_bucket.site.id
  versioning_configuration {
    status = "Enabled"
  }
}

resource "aws_s3_bucket_policy" "site" {
  bucket = aws_s3_bucket.site.id
  policy = jsonencode({
    Version = "2012-10-17"
    Statement = [{
      Effect    = "Allow"
      Principal = "*"
      Action    = "s3:GetObject"
      Resource  = "${aws_s3_bucket.site.arn}/${var.team}/*"
    }]
  })
}

resource "aws_s3_bucket_cors_configuration" "site" {
  bucket = aws_s3_bucket.site.id
  cors_rule {
    allowed_methods = ["GET"]
    allowed_origins = ["https://${var.team}.example.com"]
  }
}

resource "aws_s3_bucket_lifecycle_configuration" "site" {
  bucket = aws_s3_bucket_versioning.site.id
  rule {
    id     = "old-versions"
    status = "Enabled"
    filter {}
    noncurrent_version_expiration {
      noncurrent_days = var.keep_days
    }
  }
}

resource "aws_s3_object" "hello" {
  bucket       = aws_s3_bucket_versioning.site.id
  key          = "${var.team}/hello.txt"
  content      = "Hello"
  content_type = "text/plain"
  tags         = { team = var.team }
}

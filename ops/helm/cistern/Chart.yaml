apiVersion: v2
name: cistern
description: A self-hosted object store that speaks the S3 and Cloud Files (Swift) APIs
version: 0.1.0
kubeVersion: ">=1.27.0-0"

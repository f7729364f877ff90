# Traefik 3.7 in front of two Cistern gateways: copy this folder to /etc/traefik, and change the addresses in routes.yml.
# docs/production.md has the rest. Each of Cistern's listeners takes one entry point.

global:
  checkNewVersion: false
  sendAnonymousUsage: false

providers:
  file:
    filename: /etc/traefik/routes.yml

# By itself Traefik streams bodies, passes Host as it came, and sets all three X-Forwarded headers.
entryPoints:
  s3:
    # For TLS: port 443, `tls: {}` on each router, and your certificate under `tls.certificates` in routes.yml.
    address: ":8080"
    http: &untouched-urls # a//b and a/../b are keys of their own, and a key may hold any of these characters.
      sanitizePath: false
      encodeQuerySemicolons: true
      encodedCharacters:
        allowEncodedSlash: true
        allowEncodedBackSlash: true
        allowEncodedSemicolon: true
        allowEncodedPercent: true
        allowEncodedQuestionMark: true
        allowEncodedHash: true
    transport: &long-uploads
      respondingTimeouts:
        # The default ends every upload after 60 s. Cistern cuts off one that stalls.
        readTimeout: 24h

  cloudfiles:
    address: ":8081"
    http: *untouched-urls
    transport: *long-uploads

  # The console and the admin API. Bind them to an address that only their users reach.
  admin:
    address: "127.0.0.1:8082"
    http: *untouched-urls
    transport: *long-uploads

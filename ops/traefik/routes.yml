# Where the entry points of traefik.yml lead.

http:
  routers:
    s3: { entryPoints: [s3], rule: PathPrefix(`/`), service: s3 }
    cloudfiles: { entryPoints: [cloudfiles], rule: PathPrefix(`/`), service: cloudfiles }
    admin: { entryPoints: [admin], rule: PathPrefix(`/`), service: admin }

    # For a client that names no encoding, Traefik would unpack an object that was stored with Content-Encoding: gzip.
    s3-as-stored:
      <<: &names-no-encoding
        rule: "!HeaderRegexp(`Accept-Encoding`, `.`)"
        priority: 100
        middlewares: [as-stored]
      entryPoints: [s3]
      service: s3
    cloudfiles-as-stored: { <<: *names-no-encoding, entryPoints: [cloudfiles], service: cloudfiles }
    admin-as-stored: { <<: *names-no-encoding, entryPoints: [admin], service: admin }

  # Add no `retry`: it drops the "100 Continue" of an empty upload, and awscli then hangs.
  middlewares:
    as-stored:
      headers:
        customRequestHeaders: { Accept-Encoding: identity }

  serversTransports:
    cistern:
      # Otherwise only two connections to each gateway are kept.
      maxIdleConnsPerHost: 64
      forwardingTimeouts:
        dialTimeout: 2s
        # Idle connections go before Cistern closes them.
        idleConnTimeout: 5s

  services:
    s3:
      loadBalancer:
        <<: &gateways
          serversTransport: cistern
          # A draining gateway is out within 1 s, well inside drainSeconds.
          healthCheck: { path: /~config, interval: 500ms, timeout: 5s }
        servers:
          - url: http://10.0.0.11:9981
          - url: http://10.0.0.12:9981
    cloudfiles:
      loadBalancer:
        <<: *gateways
        servers:
          - url: http://10.0.0.11:9982
          - url: http://10.0.0.12:9982
    admin:
      loadBalancer:
        <<: *gateways
        servers:
          - url: http://10.0.0.11:9983
          - url: http://10.0.0.12:9983

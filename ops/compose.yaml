# One Cistern on a volume. docs/containers.md shows how to make the two key files and start it.

name: cistern

services:
  cistern:
    build:
      context: ..
      dockerfile: ops/Dockerfile
    environment:
      CISTERN_BUCKETS: uploads,backups
      CISTERN_ACCESS_KEY_FILE: /run/secrets/access-key
      CISTERN_SECRET_KEY_FILE: /run/secrets/secret-key
    secrets: [access-key, secret-key]
    volumes:
      - data:/data
    # Without "127.0.0.1:" a port is open to the network, whatever the host's firewall says.
    ports:
      - 127.0.0.1:9981:9981 # S3
      - 127.0.0.1:9982:9982 # Cloud Files
      - 127.0.0.1:9983:9983 # the console and the admin API
    # The image's check, but sooner: a service that depends on this one waits for it.
    healthcheck:
      test: [CMD, node, /opt/cistern/ops/healthcheck.mjs]
      interval: 5s
      timeout: 10s
      start_period: 60s
    restart: unless-stopped
    # Longer than drainSeconds and stopTimeoutSeconds together.
    stop_grace_period: 40s
    # Cistern sizes its threads and budgets by this.
    mem_limit: 1g
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

secrets:
  access-key:
    file: ~/.config/cistern/access-key
  secret-key:
    file: ~/.config/cistern/secret-key

volumes:
  data:
    name: cistern

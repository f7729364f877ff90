# server: one Cistern that keeps the data on a volume.
# gateways: any number of them, which keep it in another S3 service.
shape: server
# More than 1 needs the shape gateways.
replicas: 1

# Required: what you built from ops/Dockerfile, such as registry.example.com/cistern:0.1.0.
image: ""
# The names of Secrets.
imagePullSecrets: []

secrets:
  # The name of a Secret of your own, with the keys below. Restart the pods after you change it.
  existing: ""
  # The root account's key.
  accessKey: ""
  secretKey: ""
  # For gateways, unless driver.credentials is "chain".
  backendAccessKey: ""
  backendSecretKey: ""
  # With `metrics`.
  metricsToken: ""

# The name of a ServiceAccount of your own, such as one that gives gateways a role on AWS.
serviceAccount: ""

# Whether the admin port serves /metrics to those who have the token.
metrics: false

# Made at the start: names, or entries as in the configuration file.
buckets: []
# The addresses or ranges of the ingress controller's pods.
trustedProxies: []
# Time for the cluster to take a stopping pod out of its routes, and then for running requests.
drainSeconds: 10
stopTimeoutSeconds: 20

# Options of the driver. For gateways: endpoint, region and so on. For a server: reserveBytes and cacheBytes.
driver: {}
# The rest of the configuration file, such as accounts, corsOrigins or accessLog. Helm does not check it: a
# mistake stops the new pod, whose log names it.
settings: {}

# For a server. It must be a block device or a local disk, not NFS.
volume:
  size: 20Gi
  storageClass: ""
  existingClaim: ""

ingress:
  # Each port that has a host here is published.
  hosts:
    s3: ""
    cloudfiles: ""
    admin: ""
  className: ""
  # What your controller needs to stream bodies of any size and leave paths alone.
  annotations: {}
  # The name of a Secret with a certificate for all the hosts.
  tlsSecret: ""
  # Keep it above the time for which the controller holds idle connections. It chooses node:http.
  # With 0, uWebSockets.js serves, and the controller must drop idle connections within 5 s.
  idleTimeoutSeconds: 120

# Cistern sizes its threads and budgets by the limits.
resources:
  requests: { cpu: 250m, memory: 1Gi }
  limits: { memory: 1Gi }

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
# A cluster that assigns user IDs itself needs null for the three numbers.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  # Otherwise each start would wait for a walk over every stored file.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }

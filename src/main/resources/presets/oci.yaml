# Container images, at /v2. Clients use the site as a registry mirror.
routes:
  - prefix: /v2
    strip-prefix: true
    origin: https://registry-1.docker.io
    registry: true
    registry-name: docker.io
    other-registries: [ghcr.io, quay.io, registry.k8s.io, gcr.io, mcr.microsoft.com, public.ecr.aws, nvcr.io]
    token-hosts: [auth.docker.io]
    # For images that every client of the site may pull:
    # registry-credentials: "user:${REGISTRY_PASSWORD}"
    # Each use of a tag is checked by HEAD, which does not count against a pull limit.
    override-ttl: 0
    version-header: Docker-Content-Digest
    key-headers: [Accept]
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    refresh-ahead: false
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie, Cache-Control, Vary]

# Packages for apt. Clients use the site as their HTTP proxy.
routes:
  - origin: "http://{host}"
    # Name your mirrors:
    # host: [mirror.example.org, security.example.org]
    # Indexes of different ages fail apt's hash check, so each use of one is revalidated.
    override-ttl: 0
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      - match: ["**/pool/**.{deb,udeb,ddeb,dsc,gz,bz2,xz,zst,asc}", "**/by-hash/**"]
        immutable: true
        anonymous-first: true

# Packages for Alpine's apk. Clients use the site as their HTTP proxy.
routes:
  - host: dl-cdn.alpinelinux.org
    origin: "http://{host}"
    # APKINDEX.tar.gz lies beside the packages, and each use of it is revalidated.
    override-ttl: 0
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      - match: "*.apk"
        immutable: true
        anonymous-first: true

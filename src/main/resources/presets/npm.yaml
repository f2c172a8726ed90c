# npm packages, at /npm. Clients use that as their registry.
routes:
  - prefix: /npm
    strip-prefix: true
    # Name your registry:
    # origin: https://registry.example.org
    rewrite-links: ["{origin}"]
    key-headers: [Accept]
    override-ttl: 1m
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      - match: "**/-/**.tgz"
        immutable: true
        anonymous-first: true
        key-headers: []
      # Logins, searches and audits.
      - match: "/-/**"
        bypass: true
        drop-response-headers: []

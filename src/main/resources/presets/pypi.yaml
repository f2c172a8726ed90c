# Python packages, at /pypi. Clients use /pypi/simple/ as their index.
routes:
  - prefix: /pypi
    strip-prefix: true
    origin: https://pypi.org
    rewrite-links: ["{origin}", files.pythonhosted.org]
    key-headers: [Accept]
    override-ttl: 1m
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      - match: "*.{whl,tar.gz,tar.bz2,tgz,zip,egg,metadata}"
        immutable: true
        anonymous-first: true
        key-headers: []
      # A project's other spellings redirect, and its links are relative to where they lead.
      - match: "**/{simple,+simple}/**"
        follow-redirects: []

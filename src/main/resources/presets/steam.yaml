# Steam games. The site's DNS points these names at the nodes.
routes:
  - host: [lancache.steamcontent.com, "*.steamcontent.com"]
    origin: "http://{host}"
    cache-name: steam
    stale-if-error: 365d
    drop-response-headers: [Set-Cookie]
    rules:
      - match: ["/depot/*/chunk/*", "/depot/*/manifest/**"]
        immutable: true
        ignore-query: ["*"]
      - match: "/**"
        bypass: true

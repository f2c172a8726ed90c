# Maven artifacts, at /maven. Clients use that as their mirror.
routes:
  - prefix: /maven
    strip-prefix: true
    # Name your repository:
    # origin: https://repository.example.org/maven2
    # Maven sends no-cache with every request.
    client-cache-control: ignore
    override-ttl: 1m
    not-found-ttl: 10m
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      - match: ["maven-metadata.xml*", "**-SNAPSHOT/**", "archetype-catalog.xml*", "/.**", "**/"]
        not-found-ttl: 1m
      - match: "**/*/*/*/*.*"
        immutable: true
        anonymous-first: true

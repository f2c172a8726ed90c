# Packages for dnf and yum. Clients use the site as their HTTP proxy.
routes:
  - host:
      - dl.fedoraproject.org
      - download.fedoraproject.org
      - mirror.stream.centos.org
      - dl.rockylinux.org
      - repo.almalinux.org
    origin: "http://{host}"
    # repomd.xml names the other files, so each use of it is revalidated.
    override-ttl: 0
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    drop-response-headers: [Set-Cookie]
    rules:
      # The second pattern is repodata that is named by its checksum.
      - match:
          - "*.{rpm,drpm}"
          - "**/repodata/[0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f]*-*"
        immutable: true
        anonymous-first: true

# Windows updates. The site's DNS points these names at the nodes.
routes:
  - host: ["*.windowsupdate.com", "*.dl.delivery.mp.microsoft.com", dl.delivery.mp.microsoft.com]
    origin: "http://{host}"
    cache-name: windows-update
    stale-if-error: 365d
    drop-response-headers: [Set-Cookie]
    rules:
      # Lists of trusted and revoked certificates change under one name.
      - match: ["*stl.cab", "*.{crl,crt,stl}", "**/trustedr/**"]
        bypass: true
      # Payloads are named by an identifier or a checksum.
      - match:
          - "/filestreamingservice/files/**"
          - "*_[0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f]*.*"
        immutable: true
        ignore-query: ["*"]
      - match: "/**"
        bypass: true

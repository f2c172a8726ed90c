# Models and datasets, at /hf. Clients set HF_ENDPOINT to that.
routes:
  - prefix: /hf
    strip-prefix: true
    origin: https://huggingface.co
    override-ttl: 1m
    not-found-ttl: 1m
    override-stale: true
    stale-if-error: 365d
    revalidate-timeout: 5s
    follow-redirects: ["*"]
    redirect-headers: [X-Repo-Commit, X-Linked-*]
    # With X-Xet-Hash a client would fetch the file by another protocol, past the cache.
    drop-response-headers: [Set-Cookie, X-Xet-*]
    rules:
      # A file of a commit.
      - match: "**/resolve/[0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f][0-9a-f]/**"
        immutable: true
        anonymous-first: true
      # A file of a branch, or a repository's list of files.
      - match: ["**/resolve/**", "/api/*/**/{revision,tree}/**"]
        anonymous-first: true

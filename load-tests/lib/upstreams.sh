# shellcheck shell=bash
# Made-up upstreams behind one nginx with TLS, and the real clients' commands. Source it in place of site.sh.
# It moves the script into a network namespace, so that no client can reach a real upstream.
if [ -z "${IN_NAMESPACE:-}" ]; then
  "$(dirname "${BASH_SOURCE[0]}")/../../cloudlet" --help >/dev/null || exit
  IN_NAMESPACE=1 exec unshare --map-root-user --net --mount "$0" "$@"
fi
. "$(dirname "${BASH_SOURCE[0]}")/site.sh"
need ip nginx curl node openssl
ip link set lo up
unset http_proxy https_proxy no_proxy HTTP_PROXY HTTPS_PROXY NO_PROXY

www=$work/www
upstream=https://localhost:$((base + 1))
files=https://localhost:$((base + 2))
registry=127.0.0.1:$((base + 3))
commit=0123456789abcdef0123456789abcdef01234567
mkdir "$www"
openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=DNS:localhost \
  -keyout "$work/key.pem" -out "$work/cert.pem" 2>/dev/null

make_files() { node "$home/load-tests/lib/upstreams.mjs" "$@"; }

# The files' server stands for a CDN. The Hugging Face routes imitate the Hub.
start_upstreams() {
  local common="access_log $work/upstream.log payload; ssl_certificate $work/cert.pem; ssl_certificate_key $work/key.pem;"
  start_nginx upstream "$base" "
    log_format payload '\$request_method \$status \$body_bytes_sent \$uri';
    root $www; index index.html index.json; client_max_body_size 0;
    types { text/html html; application/json json; } default_type application/octet-stream;
    gzip on; gzip_types application/json;
    server { listen 127.0.0.1:$((base + 2)) ssl; $common }" "
    listen 127.0.0.1:$((base + 1)) ssl; $common
    add_header Set-Cookie cdn=1 always;
    location = /small { expires 1h; add_header X-Made-Up 1; }
    location = /token.json { if (\$http_authorization = 'Basic dXNlcjpzZWNyZXQ=') { rewrite ^ /users-token.json break; } }
    location /v2 { proxy_pass http://$registry; proxy_set_header Host \$http_host; proxy_buffering off; }
    location /npm { try_files \$uri/index.json \$uri =404; }
    location /hub/api { try_files /hub/model.json =404; }
    location ~ ^/hub/api/.*/tree/ { try_files /hub/tree.json =404; }
    location ~ ^/hub/o/m/resolve/[^/]+/config.json { add_header X-Repo-Commit $commit; try_files /hub/config.json =404; }
    location ~ ^/hub/o/m/resolve/[^/]+/weights.bin {
      add_header X-Repo-Commit $commit; add_header X-Linked-Size 3145728; add_header X-Linked-Etag '\"$commit\"'; add_header X-Xet-Hash 1;
      return 302 $files/hub/weights.bin?Signature=\$request_id;
    }"
}

stop_upstreams() {
  kill "${pids[upstream]}"
  wait "${pids[upstream]}" || true
}

# Prints the body bytes that upstreams have sent since the last call, tokens and errors aside.
payload_bytes() {
  awk '$2 ~ /^20[06]$/ && $4 != "/token.json" { sum += $3 } END { printf "%.0f\n", sum }' "$work/upstream.log"
  cp "$work/upstream.log" "$work/upstream.last"
  : >"$work/upstream.log"
}

# run_registry NAME ADDRESS FURTHER_SETTINGS
run_registry() {
  echo "{version: 0.1, log: {level: error, accesslog: {disabled: true}}, http: {addr: '$2'},
    storage: {filesystem: {rootdirectory: $work/$1}}, $3}" >"$work/$1.yaml"
  SSL_CERT_FILE=$work/cert.pem docker-registry serve "$work/$1.yaml" >"$work/$1.log" 2>&1 &
  pids[$1]=$!
  await "$1" curl -s "http://$2/v2/"
}

# Starts a registry that wants a token for everything. Anyone gets one for team/app and team/large,
# and user:secret gets one for team/private.
start_registry() {
  need docker-registry skopeo
  make_files token "$work/key.pem" "$work/cert.pem" pull team/app team/large >"$www/token.json"
  make_files token "$work/key.pem" "$work/cert.pem" pull team/private >"$www/users-token.json"
  push_token=$(make_files token "$work/key.pem" "$work/cert.pem" pull,push team/app team/large team/private | cut -d'"' -f4)
  run_registry registry "$registry" "auth: {token: {realm: '$upstream/token.json', service: test, issuer: test, rootcertbundle: $work/cert.pem}}"
}

# push_image NAME:TAG LAYERS MIB_PER_LAYER
push_image() {
  make_files image "$work/image" "$@"
  skopeo --insecure-policy copy -q --dest-tls-verify=false --dest-registry-token "$push_token" "dir:$work/image" "docker://$registry/$1"
  rm -r "$work/image"
}

# pull_image HOST:PORT NAME:TAG FOLDER FLAGS...: skopeo checks each digest.
pull_image() { skopeo --insecure-policy copy -q --src-tls-verify=false "${@:4}" "docker://$1/$2" "dir:$3"; }

# publish_debs VERSION COUNT KIB: makes the signed repository list just these packages.
publish_debs() {
  need apt-get apt-ftparchive dpkg-deb gpg
  local index=dists/stable/main/binary-all hash
  export GNUPGHOME=$work/gnupg
  if [ ! -d "$GNUPGHOME" ]; then
    mkdir -m 700 "$GNUPGHOME"
    gpg -q --batch --passphrase '' --quick-gen-key test@example.org ed25519 sign 2>/dev/null
    gpg -q --export >"$work/archive.gpg"
  fi
  rm -rf "$www/debian/pool"
  mkdir -p "$work/deb/DEBIAN" "$www/debian/pool/main" "$www/debian/$index/by-hash/SHA256"
  for package in $(seq "$2"); do
    printf 'Package: p%s\nVersion: %s\nArchitecture: all\nMaintainer: test@example.org\nDescription: test\n' "$package" "$1" >"$work/deb/DEBIAN/control"
    head -c "$3K" /dev/urandom >"$work/deb/data"
    dpkg-deb -Znone --build "$work/deb" "$www/debian/pool/main/p${package}_$1_all.deb" >/dev/null
  done
  (
    cd "$www/debian" || exit
    apt-ftparchive packages pool >$index/Packages
    hash=$(sha256sum <$index/Packages)
    cp $index/Packages "$index/by-hash/SHA256/${hash%% *}"
    apt-ftparchive -o APT::FTPArchive::Release::Suite=stable -o APT::FTPArchive::Release::Components=main \
      -o APT::FTPArchive::Release::Acquire-By-Hash=yes -o APT::FTPArchive::SHA512=false release dists/stable |
      gpg -q --clearsign >"$work/InRelease"
    # nginx's ETag has whole seconds, and the length does not change.
    touch -d "$1 seconds" "$work/InRelease"
    mv "$work/InRelease" dists/stable/
  )
  gpgconf --kill gpg-agent
}

# apt_in FOLDER MIRROR_URL ARGUMENTS...: apt-get with no state but that folder's, and the settings of its proxy.conf.
apt_in() {
  mkdir -p "$1"/{etc/apt/{apt.conf.d,preferences.d},var/lib/apt/lists/partial,var/cache/apt/archives/partial,var/lib/dpkg}
  touch "$1/var/lib/dpkg/status"
  echo "deb [arch=all signed-by=$work/archive.gpg] $2 stable main" >"$1/etc/apt/sources.list"
  echo "Dir \"$1\"; Dir::State::status \"$1/var/lib/dpkg/status\"; APT::Sandbox::User root; APT::Update::Error-Mode any;" >"$1/apt.conf"
  APT_CONFIG=$1/apt.conf apt-get -c "$1/proxy.conf" -qq "${@:3}"
}

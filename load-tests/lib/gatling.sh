# shellcheck shell=bash
# Shared by the scripts that run Gatling against nodes of their own.
. "$(dirname "${BASH_SOURCE[0]}")/site.sh"
need curl mvn

built=$home/load-tests/target
java=${JAVA_HOME:+$JAVA_HOME/bin/}java
if [ ! -f "$built/classpath" ] || [ -n "$(find "$home/load-tests/"{pom.xml,src} -newer "$built/classpath")" ]; then
  mvn -B -q -f "$home/load-tests" test-compile dependency:build-classpath -Dmdep.outputFile=target/classpath >&2 ||
    fail "cannot build the simulations"
  touch "$built/classpath"
fi
export JOIN=127.0.0.1:$((base + 13)),127.0.0.1:$((base + 23)),127.0.0.1:$((base + 33))

# start_site FLAGS...
start_site() {
  for number in 1 2 3; do launch_node $number "$@"; done
  for number in 1 2 3; do await_node $number; done
  for number in 1 2 3; do await "the site" has_members $number 3; done
}

# simulate CLASS SECONDS RATE: the hosts file keeps Gatling from resolving any name but this machine's.
simulate() {
  echo "127.0.0.1 localhost $(uname -n)" >"$work/hosts"
  ${CLIENT_PIN:-} "$java" -Xmx2g ${CLIENT_OPTS:-} --add-opens java.base/java.lang=ALL-UNNAMED "-Djdk.net.hosts.file=$work/hosts" \
    "-Dseconds=$2" "-Drate=$3" "-Dorigin=$base" \
    "-Dnodes=$(node_url 1),$(node_url 2),$(node_url 3)" "-Dapis=$(api_url 1),$(api_url 2),$(api_url 3)" \
    -cp "$built/test-classes:$(cat "$built/classpath")" io.gatling.app.Gatling \
    -s "io.cloudlet.load.$1" -rf "$built/gatling" >"$work/gatling.log" 2>&1 &
  pids[gatling]=$!
}

# Prints the figures of the simulation when it has ended.
await_simulation() {
  wait "${pids[gatling]}" || fail "the simulation failed: $(tail -n 40 "$work/gatling.log")"
  sed -n 's/^| //p; s/.*\(file:.*index.html\).*/report: \1/p' "$work/gatling.log"
}

# watch_node NUMBER SECONDS_APART: until the simulation ends, prints what the node holds after a full collection.
watch_node() {
  local pid=${pids[n$1]} start=$SECONDS
  while sleep "$2" && kill -0 "${pids[gatling]}" 2>/dev/null; do
    "${java%java}jcmd" "$pid" GC.run >/dev/null
    "${java%java}jcmd" "$pid" GC.heap_info | awk '/used/ && !seen++ { sub(/.*used /, ""); printf "%s", "at '"$((SECONDS - start))"' s: heap " int($1 / 1024) " MiB, " }'
    curl -s "$(api_url "$1")/q/metrics" | awk '
      /^jvm_buffer_memory_used_bytes.*direct/ { direct += $2 } /^netty_allocator_memory_used.*direct/ { direct += $2 }
      /^process_files_open_files/ { files = $2 }
      END { printf "direct %d MiB, %d descriptors, ", direct / 1048576, files }'
    awk '/VmRSS/ { printf "resident %d MiB\n", $2 / 1024 }' "/proc/$pid/status"
  done
}

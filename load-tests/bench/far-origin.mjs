// An origin behind a link: each reply starts 80 ms late, and all of them share one rate.
// A path is /BYTES_PER_SECOND/LENGTH/NAME.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

const LATENCY_MS = 80
const piece = randomBytes(64 * 1024)
let linkFreeAt = 0

async function cross (bytes, rate) {
  // A timer is late by a millisecond or so, which the link makes up.
  linkFreeAt = Math.max(linkFreeAt, performance.now() - 5) + (1000 * bytes) / rate
  if (linkFreeAt > performance.now()) await sleep(linkFreeAt - performance.now())
}

createServer(async (request, response) => {
  const [rate, length = 0] = request.url.split('/').slice(1).map(Number)
  const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '')
  const from = range ? Number(range[1]) : 0
  const to = range?.[2] ? Math.min(length, Number(range[2]) + 1) : length
  await sleep(LATENCY_MS)
  if (range) response.setHeader('Content-Range', `bytes ${from}-${to - 1}/${length}`)
  response.writeHead(range ? 206 : 200, {
    'Accept-Ranges': 'bytes', 'Cache-Control': 'max-age=3600', 'Content-Length': to - from, ETag: '"1"'
  })
  for (let at = from; at < to;) {
    const part = piece.subarray(at % piece.length).subarray(0, to - at)
    await cross(part.length, rate)
    if (!response.write(part)) await once(response, 'drain')
    at += part.length
  }
  response.end()
}).listen(Number(process.argv[2]), '127.0.0.1')

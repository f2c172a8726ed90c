// Replays a trace through three caches, and is their origin. Prints the cost and the origin's bytes.
// Arguments: TRACE ORIGIN_PORT CACHE_PORT...
import { readFileSync } from 'node:fs'
import { Agent, createServer, get } from 'node:http'

const REBATE = 0.1
const WARMUP = 0.25
const CLIENTS = 4
const BODY_BYTES = 16_000
const [file, originPort, ...ports] = process.argv.slice(2)
const [header, ...rows] = readFileSync(file, 'utf8').trim().split(/\r?\n/).map(line => line.split(','))
const bodyOf = path => Buffer.alloc(BODY_BYTES, path)
const agent = new Agent({ keepAlive: true })
let next = 0
let originBytes = 0
let spent = 0

createServer((request, response) => {
  if (next > WARMUP * rows.length) originBytes += BODY_BYTES
  response.writeHead(200, { 'Cache-Control': 'max-age=86400', 'Content-Length': BODY_BYTES })
  response.end(bodyOf(request.url))
}).listen(Number(originPort), '127.0.0.1')

async function priceOf (port, path) {
  const reply = await new Promise((resolve, reject) => get({ host: '127.0.0.1', port, path, agent }, resolve).on('error', reject))
  if (!Buffer.concat(await reply.toArray()).equals(bodyOf(path))) throw new Error(`wrong body for ${path}`)
  const status = reply.headers['cache-status']
  if (status) return { local: 0, peer: REBATE, origin: 1 }[status.split('detail=').pop()]
  const [result, shard] = reply.headers['x-cache'].split(' ')
  return result !== 'HIT' ? 1 : shard === port ? 0 : REBATE
}

await Promise.all(Array.from({ length: CLIENTS }, async () => {
  while (next < rows.length) {
    const index = next++
    const client = header.includes('client') ? Number(rows[index][header.indexOf('client')]) : index
    const price = await priceOf(ports[client % ports.length], `/${rows[index][header.indexOf('object')]}`)
    if (index >= WARMUP * rows.length) spent += price
  }
}))
console.log((spent / ((1 - WARMUP) * rows.length)).toFixed(4), originBytes)
process.exit()

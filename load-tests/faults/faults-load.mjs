// The origin, its DNS server, the clients and the operator of the fault run. It records what each saw, and judges nothing.
// SIGUSR2 makes the origin and the DNS fall silent, or answer again.
// Arguments: SEED HISTORY ORIGIN_URL NODE_URL...
import dgram from 'node:dgram';
import { appendFileSync, openSync } from 'node:fs';
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { PATHS, bodyOf, digestOf, kindOf } from './faults-objects.mjs';

const CLIENTS_PER_NODE = 2;
const OPERATORS = 3;
const PATIENCE_MILLIS = 30_000;

const [seed, historyFile, origin, ...nodes] = process.argv.slice(2);
const history = openSync(historyFile, 'a');
const record = (event) => appendFileSync(history, JSON.stringify(event) + '\n');
const objects = new Map(PATHS.map((path) => [path, { version: 0, body: bodyOf(path, 0) }]));
let running = true;
let silent = false;
process.on('SIGTERM', () => (running = false));
process.on('SIGUSR2', () => (silent = !silent));

function randomFor(actor) {
  let count = 0;
  return (limit) => parseInt(digestOf(`${seed} ${actor} ${count++}`).slice(0, 8), 16) % limit;
}

// Every name has the origin's address, and no record of another type.
function resolve(query, address) {
  const end = query.indexOf(0, 12) + 5;
  const found = query.readUInt16BE(end - 4) === 1;
  const header = Buffer.from([query[0], query[1], 0x81, 0x80, 0, 1, 0, +found, 0, 0, 0, 0]);
  const answer = found ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 1, 0, 4, ...address.split('.').map(Number)] : [];
  return Buffer.concat([header, query.subarray(12, end), Buffer.from(answer)]);
}

function serve(request, response) {
  if (silent) return;
  if (!objects.has(request.url)) return void response.writeHead(404).end();
  const { version, body } = objects.get(request.url);
  const tag = `"${version}"`;
  const fields = { 'Cache-Control': 'max-age=3600', 'Accept-Ranges': 'bytes', ETag: tag, 'Surrogate-Key': request.url };
  const range = request.headers['if-range'] === tag && /^bytes=(\d+)-(\d+)$/.exec(request.headers.range);
  const part = range ? body.subarray(+range[1], +range[2] + 1) : body;
  if (range) fields['Content-Range'] = `bytes ${range[1]}-${+range[1] + part.length - 1}/${body.length}`;
  const unchanged = request.headers['if-none-match'] === tag;
  response.writeHead(unchanged ? 304 : range ? 206 : 200, { ...fields, 'Content-Length': part.length });
  // The delay gives a purge the time to overtake a fetch.
  setTimeout(() => response.end(unchanged ? undefined : part), 15);
}

function call(url, options, body) {
  return new Promise((resolve) => {
    const chunks = [];
    const seen = { from: Date.now(), status: 0 };
    const end = (whole) => resolve({ ...seen, whole, bytes: Buffer.concat(chunks), to: Date.now() });
    http.request(url, { agent: false, signal: AbortSignal.timeout(PATIENCE_MILLIS), ...options }, (response) => {
      Object.assign(seen, { status: response.statusCode, tag: response.headers.etag, how: response.headers['cache-status'] });
      response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {}).on('close', () => end(response.complete));
    }).on('error', () => end(false)).end(body);
  });
}

function callApi(node, method, target, body) {
  const api = new URL(target, nodes[node]);
  api.port = +api.port + 1;
  return call(api, { method, headers: { Authorization: `Bearer ${process.env.CLOUDLET_ADMIN_TOKEN}` } }, body);
}

// Stores VM states that must outlast the run, and reads each from every node at its end.
async function owner(random) {
  const acknowledged = [];
  for (let number = 0; running; await sleep(1000), number++) {
    const { status, whole } = await callApi(random(nodes.length), 'PUT', `/v1/vm-states/${number}?ttl=7d`, bodyOf('/states/2/x', number));
    if (status === 201 && whole) acknowledged.push(number);
  }
  for (const version of acknowledged) {
    for (const node of nodes.keys()) {
      const { status, bytes } = await callApi(node, 'GET', `/v1/vm-states/${version}`);
      record({ event: 'state', node: `n${node + 1}`, path: '/states/2/x', version, status, whole: true, digest: digestOf(bytes) });
    }
  }
}

async function client(node, random, paths) {
  for (; running; await sleep(30)) {
    const path = paths[random(paths.length)];
    const { bytes, tag, ...seen } = await call(nodes[node] + path);
    const version = tag ? +JSON.parse(tag) : null;
    record({ event: 'read', node: `n${node + 1}`, path, version, length: bytes.length, digest: digestOf(bytes), ...seen });
  }
}

async function operator(random) {
  for (; running; await sleep(300)) {
    const path = PATHS[random(PATHS.length)];
    if (kindOf(path) === 'kept') continue;
    const version = objects.get(path).version + 1;
    objects.set(path, { version, body: bodyOf(path, version) });
    record({ event: 'change', path, version, at: Date.now() });
    if (['periodic', 'always'].includes(kindOf(path))) continue;

    const named = kindOf(path) === 'sabotaged' ? '/elsewhere/x' : path;
    const purge = { ...[{ urls: [named] }, { prefixes: [named.slice(0, -1)] }, { tags: [named] }][random(3)], soft: random(4) === 0 };
    const node = random(nodes.length);
    const { status, whole, bytes, from, to } = await callApi(node, 'POST', '/v1/purges', JSON.stringify(purge));
    const reached = status === 200 && whole ? JSON.parse(bytes).reached : null;
    record({ event: 'purge', node: `n${node + 1}`, path, version, reached, from, to });
  }
}

const { hostname, port } = new URL(origin);
await new Promise((listening) => http.createServer({ keepAliveTimeout: 600_000 }, serve).listen(port, hostname, listening));
const dns = dgram.createSocket('udp4').bind(53, hostname);
dns.on('message', (query, asker) => silent || dns.send(resolve(query, hostname), asker.port, asker.address));
await Promise.all([
  owner(randomFor('owner')),
  // These clients never wait for a silent origin.
  ...nodes.map((_, i) => client(i, randomFor(`reader ${i}`), PATHS.filter((path) => kindOf(path) === 'kept'))),
  ...Array.from({ length: CLIENTS_PER_NODE * nodes.length }, (_, i) => client(i % nodes.length, randomFor(`client ${i}`), PATHS)),
  ...Array.from({ length: OPERATORS }, (_, i) => operator(randomFor(`operator ${i}`))),
]);
process.exit(0);

// One load of `limits`, against a node on loopback. Without arguments it lists the loads.
import http2 from 'node:http2';
import net from 'node:net';
import tls from 'node:tls';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const [name, first, descriptors, heapMiB] = process.argv.slice(2);
const [content, api, peer, cluster, secure] = [0, 1, 2, 3, 4].map(offset => Number(first) + offset);
const many = Number(descriptors) + 500;
const token = `Authorization: Bearer ${process.env.CLOUDLET_ADMIN_TOKEN}\r\n`;
const head = (line, fields = '') => `${line} HTTP/1.1\r\nHost: x\r\n${fields}\r\n`;
const join = (...parts) => Buffer.concat(parts.map(part => Buffer.from(part)));
const post = (line, body, fields = '', length = body.length) => join(head(line, `${fields}Content-Length: ${length}\r\n`), body);
const unfinished = (line, fields, body = ' '.repeat(900_000)) => post(line, body, fields, body.length + 9);
const tinyFields = count => 'a:b\r\n'.repeat(count);

function frame(type, flags, stream, payload) {
  const start = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  start.writeUIntBE(payload.length, 0, 3);
  start.writeUInt32BE(stream, 5);
  return join(start, payload);
}
const field = (key, value) => join([0, key.length], key, [value.length], value);
const preface = join('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n', frame(4, 0, 0, []), frame(4, 1, 0, []));
const block = (method, path) => join(field(':method', method), field(':scheme', 'http'), field(':authority', 'x'), field(':path', path));
const streams = (count, each) => join(preface, ...Array.from({ length: count }, (_, number) => each(2 * number + 1)));
const gets = path => streams(100, id => frame(1, 5, id, block('GET', path)));
const posts = path => streams(4, id => join(frame(1, 4, id, block('POST', path)), frame(0, 0, id, Buffer.alloc(16_000, ' '))));

// Each load is a port, a number of connections, and what each sends. A deaf client reads nothing.
const loads = {
  // This comes first, so that all other loads meet a node whose index has taken its share of the heap.
  'full-index': async () => {
    const count = Number(heapMiB) * 48;
    let next = 0;
    const fill = async () => {
      while (next < count) await (await fetch(`http://127.0.0.1:${content}/${next++}/${'x'.repeat(7900)}`)).arrayBuffer();
    };
    await Promise.all(Array.from({ length: 16 }, fill));
    return [content, 100, head('GET /small')];
  },
  'api-idle': () => [api, many, ''],
  'api-heads': () => [api, many, `GET / HTTP/1.1\r\n${tinyFields(6000)}`],
  'api-whole-heads': () => [api, 2000, head('GET /q/health/ready', tinyFields(6000))],
  'api-pipelines': () => [api, 500, head('GET /q/openapi').repeat(5000), { deaf: true }],
  'api-refused-bodies': () => [api, 900, unfinished('POST /v1/purges')],
  'api-probe-bodies': () => [api, 900, unfinished('GET /q/health/ready')],
  'api-json-bodies': () => [api, 900, unfinished('PUT /v1/popularity', token)],
  'api-small-bodies': () => [api, 2000, unfinished('POST /v1/purges', token, '{')],
  'api-h2c-upgrades': () => [api, 900, unfinished('POST /v1/batches', 'Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n')],
  'api-http2-deaf': () => [api, 500, gets('/q/openapi'), { deaf: true }],
  'api-http2-probes': () => [api, 500, gets('/q/health/ready'), { deaf: true }],
  'api-http2-nodes': () => [api, 500, gets('/v1/nodes'), { deaf: true }],
  'api-http2-metrics': () => [api, 500, gets('/q/metrics'), { deaf: true }],
  'api-http2-bodies': () => [api, 900, posts('/v1/batches')],
  'batch-bodies': () => [api, 900, unfinished('POST /v1/batches')],
  'batch-trees': () => [api, 200, post('POST /v1/batches', `{"requests": [${'{},'.repeat(120_000)}{}]}`)],
  'batch-headers': () => {
    const headers = Object.fromEntries(Array.from({ length: 400 }, (_, number) => [number.toString(36), '']));
    return [api, 200, post('POST /v1/batches', JSON.stringify({ requests: Array(256).fill({ url: '/silent', headers }) }))];
  },
  'batch-deaf': () => [api, 900, post('POST /v1/batches', JSON.stringify({ urls: Array(256).fill('/large') })), { deaf: true }],
  'vm-bodies': () => [api, 300, unfinished('PUT /v1/vm-states/x', token, randomBytes(6_000_000))],
  'vm-refused-bodies': () => [api, 900, unfinished('PUT /v1/vm-states/x')],
  'vm-handoff-bodies': () => [api, 300, unfinished('POST /v1/vm-handoffs', token)],
  'vm-deaf': async () => {
    const headers = { Authorization: `Bearer ${process.env.CLOUDLET_ADMIN_TOKEN}` };
    await fetch(`http://127.0.0.1:${api}/v1/vm-states/large`, { method: 'PUT', headers, body: randomBytes(30_000_000) });
    return [api, 300, head('GET /v1/vm-states/large', token), { deaf: true }];
  },
  'content-idle': () => [content, many, ''],
  'content-heads': () => [content, many, `GET / HTTP/1.1\r\n${tinyFields(10_000)}`],
  'content-lines': () => [content, many, `GET / HTTP/1.1\r\nX: ${'x'.repeat(32_000)}`],
  'content-whole-heads': () => [content, 2000, head('GET /silent', tinyFields(10_000))],
  'content-many-fields': () => [content, 2000, head('GET /silent', tinyFields(490))],
  'content-trailers': () => [content, 1000, `${head('POST /silent', 'Transfer-Encoding: chunked\r\n')}1\r\nx\r\n0\r\n${tinyFields(10_000)}`],
  'content-pipelines': () => [content, 500, head('GET /silent').repeat(30_000), { deaf: true }],
  'content-deaf-hits': () => [content, 2000, head('GET /large').repeat(100), { deaf: true }],
  'content-deaf-misses': () => [content, 1000, head('GET /endless', 'Authorization: x\r\n'), { deaf: true }],
  'content-uploads': () => [content, 400, unfinished('PUT /silent', '', Buffer.alloc(12_000_000))],
  'content-http2-deaf': () => [content, 1000, gets('/large'), { deaf: true }],
  'content-http2-bodies': () => [content, 1000, posts('/silent')],
  // Each stream fills its window, which takes a client that follows the flow control.
  'content-http2-uploads': async () => {
    const body = Buffer.alloc(12_000_000);
    for (let number = 0; number < Number(heapMiB) * 3; number++) {
      const session = http2.connect(`http://127.0.0.1:${content}`, { maxSessionMemory: 100 }).on('error', () => {});
      session.request({ ':method': 'PUT', ':path': '/silent' }).on('error', () => {}).end(body);
    }
    await sleep(7000);
    return [content, 100, head('GET /small')];
  },
  'content-http2-tiny-frames': () => {
    const tiny = id => Buffer.alloc(10 * 60_000, frame(0, 0, id, 'x'));
    return [content, 100, streams(4, id => join(frame(1, 4, id, block('POST', '/silent')), tiny(id)))];
  },
  'content-http2-heads': () => [content, many, streams(1, id => join(frame(1, 0, id, Buffer.alloc(16_000)), frame(9, 0, id, Buffer.alloc(16_000))))],
  'tls-idle': () => [secure, many, ''],
  'tls-hellos': () => [secure, many, join([22, 3, 1, 64, 0, 1, 0, 127, 0], Buffer.alloc(16_380))],
  'tls-sessions': () => [secure, 4000, head('GET /small'), { tls: true }],
  'peer-idle': () => [peer, many, ''],
  'peer-hellos': () => [peer, many, join([22, 3, 1, 64, 0, 1, 0, 127, 0], Buffer.alloc(16_380))],
  'cluster-idle': () => [cluster, many, ''],
};
if (!name) {
  console.log(Object.keys(loads).join('\n'));
  process.exit();
}

const [port, count, sent, options = {}] = await loads[name]();
const bytes = Buffer.from(sent);
const outcomes = [];
function open() {
  const number = outcomes.push('open') - 1;
  const address = { host: '127.0.0.1', port };
  const socket = options.tls ? tls.connect({ ...address, rejectUnauthorized: false }) : net.connect(address);
  const note = outcome => outcomes[number] === 'open' && (outcomes[number] = outcome);
  socket.on('error', () => {}).on('close', () => note('closed')).write(bytes);
  if (!options.deaf) socket.on('data', data => data.toString('latin1', 0, 5) === 'HTTP/' && note(data.toString('latin1', 9, 12)));
  return new Promise(done => socket.on(options.tls ? 'secureConnect' : 'connect', done).on('close', done));
}
for (const end = Date.now() + 40_000; outcomes.length < count && Date.now() < end; ) {
  await Promise.race([Promise.all(Array.from({ length: 100 }, open)), sleep(2000)]);
}
await sleep(2000);

// Kubernetes gives a probe three tries.
async function answers(url) {
  for (let tries = 0; tries < 3; tries++) {
    if ((await fetch(url, { signal: AbortSignal.timeout(5000) }).catch(() => null))?.ok) return true;
    await sleep(1000);
  }
  return false;
}
const probed = await answers(`http://127.0.0.1:${api}/q/health/live`);
const served = port === content || port === secure || (await answers(`http://127.0.0.1:${content}/small`));
const tally = [...new Set(outcomes)].sort().map(outcome => `${outcomes.filter(same => same === outcome).length} ${outcome}`);
console.log(tally.join(', ') + (probed ? '' : '; NO ANSWER TO PROBES') + (served ? '' : '; NO CONTENT'));
process.exit(probed && served ? 0 : 1);

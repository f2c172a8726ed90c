// A slow link on loopback: node link.mjs PORT TARGET_PORT MBIT ROUND_TRIP_MS
// All connections share the rate. PORT + 1 answers with the bytes carried since it was last asked.
import http from 'node:http';
import net from 'node:net';

const [port, target, mbit, roundTrip] = process.argv.slice(2).map(Number);
const MOST_QUEUED = 256 * 1024;
let carried = 0;

function direction() {
  let free = 0;
  return (from, to) => {
    let queued = 0;
    let sent = Promise.resolve();
    const inTurn = (bytes, action) => {
      free = Math.max(free, performance.now()) + (bytes * 8) / (mbit * 1000);
      const due = free + roundTrip / 2;
      sent = sent.then(async () => {
        if (due > performance.now()) await new Promise((done) => setTimeout(done, due - performance.now()));
        action();
      });
    };
    from.on('data', (bytes) => {
      carried += bytes.length;
      if ((queued += bytes.length) > MOST_QUEUED) from.pause();
      inTurn(bytes.length, () =>
        to.write(bytes, () => {
          if ((queued -= bytes.length) <= MOST_QUEUED) from.resume();
        }),
      );
    });
    from.on('end', () => inTurn(0, () => to.end()));
    from.on('error', () => to.destroy());
  };
}

const up = direction();
const down = direction();
net
  .createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const server = net.connect({ port: target, host: '127.0.0.1', noDelay: true, allowHalfOpen: true });
    up(client, server);
    down(server, client);
  })
  .listen(port, '127.0.0.1');
http
  .createServer((request, reply) => {
    reply.end(`${carried}\n`);
    carried = 0;
  })
  .listen(port + 1, '127.0.0.1');

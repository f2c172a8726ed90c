// The origin for `limits`. /silent neither reads nor answers, and /endless never ends.
import { createServer } from 'node:http';

const block = Buffer.alloc(1_000_000, 'x');
createServer({ maxHeaderSize: 1 << 17 }, (request, response) => {
  if (request.url.startsWith('/silent')) {
    setTimeout(() => request.socket.destroy(), 10_000);
  } else if (request.url.startsWith('/endless')) {
    const more = () => response.write(block);
    response.writeHead(200, { 'Cache-Control': 'no-store' }).on('drain', more);
    more();
  } else {
    const body = request.url.startsWith('/large') ? block : 'small';
    response.writeHead(200, { 'Cache-Control': 'max-age=3600', 'Content-Length': body.length }).end(body);
  }
}).listen(Number(process.argv[2]), '127.0.0.1');

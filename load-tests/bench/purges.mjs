// Prints a line for each kind of trip: its p50 and p99 in milliseconds, and its name.
// Arguments: API_URL NODE_URL NODE_URL NODE_URL URL_OF_THE_SECOND_SITES_NODE
import http from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const OBJECTS = 600;
const WARM_UP = 6000;

const [api, ...nodes] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${process.env.CLOUDLET_ADMIN_TOKEN}` };

function call(url, body) {
  return new Promise((resolve, reject) => {
    http.request(url, body ? { method: 'POST', headers } : {}, (response) => {
      let text = '';
      response.on('data', (chunk) => (text += chunk)).on('end', () => (response.statusCode === 200 ? resolve(text) : reject(new Error(text))));
    }).on('error', reject).end(body);
  });
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

const purge = (path) => call(`${api}/v1/purges`, JSON.stringify({ urls: [path] }));

async function readEverywhere(path) {
  const bodies = [];
  for (const node of nodes) bodies.push(await call(node + path));
  return bodies;
}

const old = [];
for (let i = 0; i < OBJECTS; i++) old.push(await readEverywhere(`/${i}`));
for (let i = 0; i < WARM_UP; i++) await Promise.all([purge(`/absent/${i}`), call(`${api}/q/health/live`), call(`${nodes[3]}/0`)]);

const times = { 'purge of three nodes, synced to disk': [], 'bare round trip to the API': [], 'purge until the second site serves the new version': [] };
for (let i = 0; i < OBJECTS; i++) {
  const bare = await timed(() => call(`${api}/q/health/live`));
  let inSite;
  const far = await timed(async () => {
    inSite = await timed(async () => {
      if (JSON.parse(await purge(`/${i}`)).reached.length !== 3) throw new Error('a node was not reached');
    });
    for (let tries = 0; (await call(`${nodes[3]}/${i}`)) === old[i][3]; tries++) {
      if (tries > 10_000) throw new Error('the second site never purged');
      await sleep(1);
    }
  });
  Object.values(times).forEach((list, kind) => list.push([inSite, bare, far][kind]));
}
for (let i = 0; i < OBJECTS; i++) {
  if ((await readEverywhere(`/${i}`)).some((body) => old[i].includes(body))) throw new Error(`/${i} is still old`);
}
for (const [what, list] of Object.entries(times)) {
  list.sort((one, other) => one - other);
  console.log(`${list[OBJECTS * 0.5]} ${list[OBJECTS * 0.99]} ${what}`);
}
process.exit(0);

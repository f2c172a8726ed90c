// usage: node translator.mjs TRANSLATOR API_1 API_2 TRANSLATORS_LOG
// Prints a line for each way: the sentences, the calls to the translator, the seconds, and its name.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const [translator, first, second, log] = process.argv.slice(2);
const headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
const formOf = (q) => new URLSearchParams({ langpair: 'eng|spa', q }).toString();
const sentencesOf = (licence) => readFileSync(`/usr/share/common-licenses/${licence}`, 'utf8').replace(/\s+/g, ' ').trim().split(/(?<=[a-z)]\.) /);
const calls = () => readFileSync(log, 'utf8').split('POST /translate').length;

async function directly(sentences) {
  const results = [];
  let next = 0;
  await Promise.all(Array.from({ length: 32 }, async () => {
    for (let i = next++; i < sentences.length; i = next++) {
      results[i] = await (await fetch(`${translator}/translate`, { method: 'POST', headers, body: formOf(sentences[i]) })).text();
    }
  }));
  return results;
}

const through = (api) => async (sentences) => {
  const requests = sentences.map((q) => ({ url: '/translate', method: 'POST', headers, body: formOf(q) }));
  const reply = await fetch(`${api}/v1/batches`, { method: 'POST', body: JSON.stringify({ requests }) });
  return (await reply.text()).trim().split('\n').map(JSON.parse).sort((a, b) => a.index - b.index).map((line) => line.text);
};

async function measure(what, licence, translate) {
  const sentences = sentencesOf(licence);
  const before = calls();
  const start = performance.now();
  const results = await translate(sentences);
  const millis = performance.now() - start;
  await sleep(1000);
  if (!sentences.every((_, i) => JSON.parse(results[i]).responseData.translatedText)) throw new Error(`${what}: a translation is missing`);
  if (what) console.log(`${sentences.length} ${calls() - before} ${millis / 1000} ${what}`);
  return results.join();
}

// Other texts warm the JVMs and the translator.
for (const licence of ['Apache-2.0', 'MPL-1.1', 'MPL-2.0', 'Artistic']) {
  for (const api of [first, second]) await measure('', licence, through(api));
}
await measure('directly, 32 at once', 'LGPL-2', directly);
const cold = await measure('node 1, cold', 'LGPL-2', through(first));
if (await measure('node 1, warm', 'LGPL-2', through(first)) !== cold) throw new Error('node 1 gave other results');
if (await measure('node 2, from its peer', 'LGPL-2', through(second)) !== cold) throw new Error('node 2 gave other results');
await measure('node 2, the revision', 'LGPL-2.1', through(second));

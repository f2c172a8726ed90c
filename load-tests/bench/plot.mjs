// Draws the output of "rivals" as bars: load-tests/bench/rivals | node load-tests/bench/plot.mjs > docs/rivals.svg
import { readFileSync } from 'node:fs';

const BARS = { varnish: ['Varnish', '#9aa5b1'], alone: ['lone node', '#14a085'], member: ['member of a site', '#3b72e0'] };
const rows = [...readFileSync(0, 'utf8').matchAll(/^(.+?) +(varnish|alone|member) .* ([\d.]+) times/gm)];
const [LEFT, UNIT, ROW] = [150, Math.round(490 / Math.max(2, ...rows.map((row) => row[3]))), 15];
const marks = [];
let y = 40;
rows.forEach(([, work, server, ratio], i) => {
  if (work !== rows[i - 1]?.[1]) {
    y += 12;
    marks.push(`<text x="10" y="${y + 11}">${work}</text>`);
  }
  marks.push(`<rect x="${LEFT}" y="${y}" width="${Math.round(ratio * UNIT)}" height="${ROW - 2}" fill="${BARS[server][1]}"/>`
    + `<text x="${Math.round(LEFT + ratio * UNIT + 5)}" y="${y + 11}">${ratio}</text>`);
  y += ROW;
});
const legend = Object.values(BARS).map(([name, colour], i) =>
  `<rect x="${LEFT + 110 * i}" y="10" width="11" height="11" fill="${colour}"/><text x="${LEFT + 110 * i + 16}" y="20">${name}</text>`);
console.log(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 680 ${y + 12}" width="680" font-family="sans-serif" font-size="12">
<title>Requests per second, as multiples of nginx's</title>
<rect width="100%" height="100%" fill="#fff"/>
<path d="M${LEFT + UNIT} 46V${y + 4}" stroke="#17212b" stroke-dasharray="3"/><text x="${LEFT + UNIT}" y="42" text-anchor="middle">nginx</text>
${[...legend, ...marks].join('\n')}
</svg>`);

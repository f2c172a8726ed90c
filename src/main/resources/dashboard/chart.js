import { el, legend } from './dom.js';
import { percent, sum } from './format.js';

export const SOURCES = ['local', 'peer', 'origin'];
const FEWEST_STEPS = 15;

function svg(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.append(...children);
  return element;
}

/** The site's rates by source, oldest first. The nodes' histories all end now. */
function ratesOf(site, measure) {
  const steps = Math.max(FEWEST_STEPS, ...site.nodes.map((node) => node.history.length));
  return Array.from({ length: steps }, (_, step) => SOURCES.map((source) =>
    sum(site.nodes, (node) => node.history.at(step - steps)?.[measure][source] ?? 0) / site.stepSeconds));
}

function roundUp(value, base) {
  const unit = base ** Math.floor(Math.log(Math.max(1, value)) / Math.log(base));
  return unit * [2, 3, 4, 6, 8, 10, 16, 20, 30, 40, 60, 80, 100, 160, 200, 300, 400, 600, 800, base].find((step) => step * unit >= value);
}

const ago = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s ago` : `${Number((seconds / 60).toFixed(1))} min ago`);

/** The three sources as stacked areas. The scale is round in powers of the base. */
export function chart(site, measure, format, base) {
  const rates = ratesOf(site, measure);
  const upTo = (rate, layers) => sum(rate.slice(0, layers), Number);
  const top = roundUp(Math.max(...rates.map((rate) => upTo(rate, SOURCES.length))), base);
  const edge = (layers) => rates.map((rate, step) => `${step},${(100 - 100 * upTo(rate, layers) / top).toFixed(2)}`);
  const whole = sum(rates.flat(), Number);
  const shares = SOURCES.map((name, layer) => ({ name, text: percent(sum(rates, (rate) => rate[layer]), whole) }));
  const last = rates.length - 1;
  const plot = svg('svg', {
    viewBox: `0 0 ${last} 100`, preserveAspectRatio: 'none', role: 'img',
    'aria-label': `Now ${format(upTo(rates[last], SOURCES.length))} per second`,
  },
  ...[0.5, 50, 99.5].map((y) => svg('line', { x1: 0, x2: last, y1: y, y2: y })),
  ...SOURCES.map((name, layer) => svg('path', { class: name, d: `M${[...edge(layer + 1), ...edge(layer).reverse()].join(' ')}Z` })));
  const labels = (className, texts) => el('div', className, ...texts.map((text) => el('span', '', text)));
  const span = rates.length * site.stepSeconds;
  return [
    el('div', 'chart', labels('scale', [top, top / 2, 0].map(format)), plot, labels('times', [ago(span), ago(span / 2), 'now'])),
    legend(shares),
  ];
}

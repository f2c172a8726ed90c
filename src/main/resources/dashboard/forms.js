import { call } from './api.js';
import { byId } from './dom.js';
import { count } from './format.js';

const POLL_MILLIS = 500;

/** The action gets the form's lines and fields, and a way to report that returns false once it is outdated. */
function onSubmit(id, action) {
  const form = byId(id);
  const result = form.querySelector('.result');
  let latest;
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    latest = event;
    const report = (text, failed = false) => {
      if (latest !== event) return false;
      result.classList.toggle('failed', failed);
      if (result.textContent !== text) result.textContent = text;
      return true;
    };
    report('Working…');
    const fields = new FormData(form);
    const lines = fields.get('names').split('\n').map((line) => line.trim()).filter(Boolean);
    await action(lines, fields, report).catch((failure) => report(failure.message, true));
  });
}

async function purge(lines, fields, report) {
  const { reached, unreached } = await call('v1/purges', { [fields.get('kind')]: lines, soft: fields.has('soft') });
  report(`Purged on ${reached.join(', ')}.${unreached.length ? ` Not reached yet: ${unreached.join(', ')}.` : ''}`, unreached.length > 0);
}

async function prefetch(urls, fields, report) {
  let job = await call('v1/prefetches', { urls, copies: Number(fields.get('copies')) });
  const progress = () => `${job.done} of ${count(job.total, 'URL')}`;
  while (['queued', 'running'].includes(job.state) && report(`Fetching: ${progress()}…`)) {
    await new Promise((resume) => { setTimeout(resume, POLL_MILLIS); });
    job = await call(`v1/prefetches/${encodeURIComponent(job.id)}`);
  }
  report(`Fetched ${progress()}.${job.failures.slice(0, 3).map((failure) => ` ${failure.url}: ${failure.reason}`).join('')}`,
    job.done < job.total);
}

export function connectForms() {
  onSubmit('purge', purge);
  onSubmit('prefetch', prefetch);
}

// Saves what figures.sh has collected as JSON, with when and where it was measured.
// Arguments: FIGURES JSON_FILE BENCHMARK ARGUMENTS...
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { dirname } from 'node:path';

const [collected, file, benchmark, ...args] = process.argv.slice(2);
const tables = {};
for (const line of readFileSync(collected, 'utf8').trimEnd().split('\n')) {
  const [table, heading, row, column, format, ...numbers] = line.split('\t');
  const [, decimals, unit] = /^%\.(\d)f ?(.*)$/.exec(format.replace('%%', '%'));
  const [value, least, most] = numbers.map(Number);
  tables[table] ??= { heading, figures: [] };
  tables[table].figures.push({ row, column, value, least, most, unit, decimals: Number(decimals) });
}
const git = spawnSync('git', ['describe', '--always', '--dirty'], { cwd: dirname(process.argv[1]), encoding: 'utf8' });
const run = {
  benchmark,
  arguments: args,
  date: new Date().toISOString(),
  commit: git.stdout?.trim() || null,
  machine: { processor: cpus()[0]?.model, cores: cpus().length, memoryBytes: totalmem() },
  tables,
};
mkdirSync(dirname(file), { recursive: true });
writeFileSync(file, `${JSON.stringify(run, null, 2)}\n`);

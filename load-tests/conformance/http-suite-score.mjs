// Counts a run of http-cache-tests: no browser-only test, and a test only if all it depends on pass.
import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'

const TARGETS = { required: 138, optimal: 72 }
const [suite, resultsFile] = process.argv.slice(2)
const { default: groups } = await import(pathToFileURL(`${suite}/tests/index.mjs`))
const tests = new Map(groups.flatMap(group => group.tests).map(test => [test.id, test]))
const results = JSON.parse(readFileSync(resultsFile, 'utf8'))

const passes = id => results[id] === true && (tests.get(id).depends_on ?? []).every(passes)
const whyNot = test =>
  results[test.id] === true ? `needs ${test.depends_on.filter(id => !passes(id))}` : results[test.id]

for (const [kind, target] of Object.entries(TARGETS)) {
  const counted = [...tests.values()].filter(test => !test.browser_only && (test.kind ?? 'required') === kind)
  const failed = counted.filter(test => !passes(test.id))
  const passed = counted.length - failed.length
  console.log(`${kind}: ${passed} of ${counted.length} (target ${target})`)
  failed.forEach(test => console.log(`  ${test.id}: ${whyNot(test)}`))
  if (passed < target) process.exitCode = 1
}

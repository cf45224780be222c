/**
 * Holds the promise to released programs. It takes each release's tests of the public API, type fixtures and manual
 * from git history, and tries them on the working tree.
 *
 *   .ci/with-postgres .ci/with-redis npm run test:released -- [--skip-unchanged] [version] [part of a path]...
 *
 * The paths `types` and `manual` choose what is only compiled. `--skip-unchanged` leaves out the files that the
 * working tree still has as they were, for use after `npm test` and `npm run test:slow`, which have run them.
 */
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { parseArgs, stripVTControlCharacters } from 'node:util'
import { fingerprint } from './fingerprint.mjs'
import { folderOf, isInHistory, publicTestsOf, RELEASES, repository, unpack, workFolder } from './releases.mjs'
import { judge, labelOf, parseExceptions } from './verdict.mjs'

const SERVERS = { TEST_DATABASE_URL: '.ci/with-postgres', TEST_REDIS_URL: '.ci/with-redis' }

function refuse(message) {
  console.error(message)
  process.exit(2)
}

function readArguments() {
  const { values, positionals } = parseArgs({
    options: { 'skip-unchanged': { type: 'boolean' } },
    allowPositionals: true,
  })
  const all = Object.keys(RELEASES)
  const named = positionals.filter((word) => /^\d+\.\d+/.test(word))
  const unknown = named.find((version) => !all.includes(version))
  if (unknown) refuse(`There is no release ${unknown}. The releases are ${all.join(', ')}.`)
  return {
    versions: named.length > 0 ? named : all,
    patterns: positionals.filter((word) => !named.includes(word)),
    skipUnchanged: values['skip-unchanged'],
  }
}

function checkSurroundings() {
  const absent = Object.keys(RELEASES).filter((version) => !isInHistory(version))
  if (absent.length > 0) {
    refuse(`The git history lacks release ${absent.join(', ')}. In a shallow clone, run: git fetch --unshallow`)
  }
  for (const [variable, wrapper] of Object.entries(SERVERS).filter(([variable]) => !process.env[variable])) {
    const remedy = `Run this command through ${wrapper}.`
    if (process.env.CI) refuse(`${variable} is not set, and under CI no test may be skipped. ${remedy}`)
    console.warn(`${variable} is not set, so the tests that need that server are skipped. ${remedy}`)
  }
  if (!existsSync(join(repository, 'dist/types'))) refuse('The package is not built with its types. Run: npm run build')
}

/** Groups the files that are the same in several releases. */
function groupsOf(tests) {
  const groups = new Map()
  for (const test of tests) {
    const key = fingerprint(folderOf(test.version), test.file)
    groups.set(key, [...(groups.get(key) ?? []), test])
  }
  return groups
}

const pathOf = ([{ version, file }]) => join(folderOf(version), file)

/** A file can fail outside its tests, as when it does not load or an `afterAll` throws. */
function outcomesOf({ status, message, assertionResults }) {
  const outcomes = assertionResults.map((each) => ({
    name: each.fullName.replaceAll('\n', '\\n'),
    status: each.status,
    message: each.failureMessages.join('\n'),
  }))
  const isExplained = status !== 'failed' || outcomes.some((outcome) => outcome.status === 'failed')
  return isExplained ? outcomes : [...outcomes, { name: 'the file as a whole', status, message }]
}

/** Runs one file of each group, and gives its results to every release in the group. */
function resultsOf(groups) {
  if (groups.length === 0) return []
  const jest = createRequire(import.meta.url).resolve('jest/bin/jest')
  const report = join(workFolder, 'report.json')
  const flags = ['--config', '.config/jest.released.config.js', '--json', '--outputFile', report, '--runTestsByPath']
  spawnSync(process.execPath, [jest, ...flags, ...groups.map(pathOf)], { cwd: repository, stdio: 'inherit' })
  if (!existsSync(report)) refuse('Jest ended without a report.')

  const { testResults } = JSON.parse(readFileSync(report, 'utf8'))
  return groups.flatMap((group) => {
    const ofFile = testResults.find(({ name }) => name === pathOf(group))
    if (!ofFile) refuse(`Jest did not run ${pathOf(group)}.`)
    return group.flatMap((test) => outcomesOf(ofFile).map((outcome) => ({ ...test, ...outcome })))
  })
}

function printVerdict({ passed, skipped, excused, broken, stale }) {
  for (const result of broken) {
    const lines = stripVTControlCharacters(result.message).split('\n')
    const shown = lines.filter((line) => line.trim() !== '' && !/^\s+at .*(node_modules|node:)/.test(line)).slice(0, 30)
    console.log(`\nBroken:\n${labelOf(result)}\n${shown.map((line) => `    ${line}`).join('\n')}`)
  }
  for (const exception of stale) {
    console.log(`\nNo such test fails, so remove it from spec/released/exceptions.txt:\n${labelOf(exception)}`)
  }
  const counts = Object.entries({ passed, skipped, excused, broken, stale })
  console.log(`\nReleased tests: ${counts.map(([name, { length }]) => `${length} ${name}`).join(', ')}.`)
}

const { versions, patterns, skipUnchanged } = readArguments()
checkSurroundings()
const isChosen = ({ version, file }) =>
  versions.includes(version) && (patterns.length === 0 || patterns.some((pattern) => file.includes(pattern)))
const exceptions = parseExceptions(readFileSync(new URL('exceptions.txt', import.meta.url), 'utf8')).filter(isChosen)

const clear = () => rmSync(workFolder, { recursive: true, force: true })
clear()
process.on('exit', clear)
Object.keys(RELEASES).forEach(unpack)

const tests = versions.flatMap((version) => publicTestsOf(version).map((file) => ({ version, file }))).filter(isChosen)
if (tests.length === 0) refuse(`No released test file has ${patterns.join(' or ')} in its path.`)
const groups = [...groupsOf(tests)]
  .filter(([key, [{ file }]]) => !skipUnchanged || key !== fingerprint(repository, file))
  .map(([, group]) => group)
console.log(`Running ${groups.length} test files, which stand for ${groups.flat().length} of ${tests.length}.`)

const verdict = judge(resultsOf(groups), exceptions)
printVerdict(verdict)
process.exitCode = verdict.broken.length + verdict.stale.length > 0 ? 1 : 0

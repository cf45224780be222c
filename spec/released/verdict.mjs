/** Sets the results of released tests against the list of exceptions. */

/** How a test is named, both in the report and in exceptions.txt. */
export const labelOf = ({ version, file, name }) => `${version} ${file}: ${name}`

/** Reads paragraphs that each give a reason, in lines that start with `#`, and then the tests that it excuses. */
export function parseExceptions(text) {
  return text.split(/\n\s*\n/).flatMap((paragraph) => {
    const lines = paragraph.split(/\r?\n/).filter((line) => line.trim() !== '')
    const hasReason = /^# *\S/.test(lines[0])
    return lines
      .filter((line) => !line.startsWith('#'))
      .map((line) => {
        const test = /^(?<version>\S+) (?<file>\S+): (?<name>.+)$/.exec(line)?.groups
        if (!test) throw new Error(`This exception is not of the form "VERSION FILE: NAME":\n${line}`)
        if (!hasReason) throw new Error(`This exception needs a reason, in a "#" line above it:\n${line}`)
        return { ...test }
      })
  })
}

/** An exception is stale once it excuses nothing. A test that was skipped shows neither that nor the opposite. */
export function judge(results, exceptions) {
  const listed = new Set(exceptions.map(labelOf))
  const failed = results.filter(({ status }) => status === 'failed')
  const passed = results.filter(({ status }) => status === 'passed')
  const notPassed = new Set(results.filter(({ status }) => status !== 'passed').map(labelOf))
  return {
    passed,
    skipped: results.filter(({ status }) => status !== 'passed' && status !== 'failed'),
    excused: failed.filter((result) => listed.has(labelOf(result))),
    broken: failed.filter((result) => !listed.has(labelOf(result))),
    stale: exceptions.filter((exception) => !notPassed.has(labelOf(exception))),
  }
}

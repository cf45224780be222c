import { spawnSync } from 'node:child_process'

/** The pages use `--json`, which curl has had since 7.82. */
const hasCurl = spawnSync('curl', ['--json', '{}', '--version']).status === 0

/** `test`, for a page that calls curl. Without curl it is skipped, except under CI, where it fails. */
export const testWithCurl = hasCurl || process.env.CI ? test : test.skip

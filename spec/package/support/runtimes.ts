import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { repository } from '../../support/project.js'

/** A binary of spec/runtimes, which `npm run install:runtimes` installs. */
export const binary = (name: string) => join(repository, 'spec', 'runtimes', 'node_modules', '.bin', name)

/** `test`, for a test that needs this file. Without the file it is skipped, except under CI, where it fails. */
export const testWith = (file: string | undefined) =>
  process.env.CI || (file !== undefined && existsSync(file)) ? test : test.skip

/** Keeps Deno and Bun from asking for updates or sending reports. */
export const OFFLINE = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NO_COLOR: '1' }

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { FRAMEWORK_KEYS } from '../../lib/environment/framework-keys'
import { LIMITS } from '../../lib/properties/limits'
import { repository } from '../support/project'

const page = (name: string) => readFileSync(join(repository, 'docs', name), 'utf8')

test('properties.md lists exactly the keys that the framework reads', () => {
  const listed = [...page('properties.md').matchAll(/^\| `([\w.-]+?)(?:\.<name>)?`/gm)].map(([, key]) => key)
  expect(listed.sort()).toEqual(Object.keys(FRAMEWORK_KEYS).sort())
})

test('configuration.md states every limit', () => {
  const stated = [...page('configuration.md').matchAll(/^\|[^|]+\| ([\d,]+)( MiB| characters)?(?: †)? +\|$/gm)].map(
    ([, amount, unit]) => Number(amount.replaceAll(',', '')) * (unit === ' MiB' ? 2 ** 20 : 1),
  )
  expect(stated).toEqual(Object.values(LIMITS))
})

/** `npm run test:released`, which unpacks each release into .released/ and chooses the files. */
const { readdirSync } = require('node:fs')
const { join } = require('node:path')

const releases = readdirSync(join(__dirname, '../.released'))

module.exports = {
  ...require('./jest.config.js'),
  roots: ['<rootDir>/lib', ...releases.map((version) => `<rootDir>/.released/${version}/spec`)],
  testMatch: undefined,
  testRegex: '\\.spec\\.ts$',
  // Jest would take packages of the same name in two releases for a clash.
  modulePathIgnorePatterns: ['/spec/[^/]+/package\\.json$'],
  reporters: ['<rootDir>/spec/released/progress.js'],
}

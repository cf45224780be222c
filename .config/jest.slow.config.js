/** `npm run test:slow`: the suites that install the package, fill a heap, or drive a browser or servers for long. */
const SLOW = [
  'package/packed',
  'package/git-install',
  'package/readme',
  'example/deploy',
  'example/postgres',
  'environment/limits',
  'http/transfers',
  'recipes/recipes',
  'report/browser',
]

module.exports = {
  ...require('./jest.config.js'),
  testMatch: undefined,
  testRegex: SLOW.map((suite) => `/spec/${suite}\\.spec\\.ts$`),
}

/**
 * `npm run test:slow`: the suites that install the package, run the manual, fill a heap, or keep the compiler, a
 * browser or servers busy for long.
 */
const SLOW = [
  'docs/pages',
  'package/api',
  'package/packed',
  'package/git-install',
  'package/readme',
  'package/learn',
  'example/deploy',
  'example/postgres',
  'environment/limits',
  'environment/mistyped-secrets',
  'context/leaks',
  'types/scale',
  'http/transfers',
  'postgres/transfers',
  'recipes/recipes',
  'report/browser',
]

module.exports = {
  ...require('./jest.config.js'),
  testMatch: undefined,
  testRegex: SLOW.map((suite) => `/spec/${suite}\\.spec\\.ts$`),
}

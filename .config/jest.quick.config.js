/** `npm test`: all but the slow suites. */
module.exports = {
  ...require('./jest.config.js'),
  testPathIgnorePatterns: ['/node_modules/', ...require('./jest.slow.config.js').testRegex],
}

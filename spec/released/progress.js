/** A Jest reporter that only shows progress. Whether a failure counts is for run.mjs to say. */
const { relative } = require('node:path')

module.exports = class Progress {
  onTestFileResult(
    { path },
    _,
    { numPassedTestSuites, numFailedTestSuites, numPendingTestSuites, numTotalTestSuites },
  ) {
    const done = numPassedTestSuites + numFailedTestSuites + numPendingTestSuites
    console.log(`${done}/${numTotalTestSuites} ${relative('.released', path)}`)
  }
}

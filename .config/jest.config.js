/** Tests import the source by the package's own names. Those that need the built package start a child process. */
module.exports = {
  rootDir: '..',
  roots: ['<rootDir>/spec', '<rootDir>/lib'],
  testMatch: ['<rootDir>/spec/**/*.spec.ts'],
  modulePathIgnorePatterns: ['<rootDir>/spec/bench/'],
  testTimeout: 60_000,
  // Jest would leave one of two cores idle.
  maxWorkers: Math.max(2, require('node:os').availableParallelism() - 1),
  moduleNameMapper: {
    '^runnerbean$': '<rootDir>/lib/index.ts',
    '^runnerbean/(fp|http|testing|report|workers|otel|transactions|postgres)$': '<rootDir>/lib/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  transform: {
    '\\.ts$': [
      'ts-jest',
      {
        tsconfig: {
          isolatedModules: true,
          module: 'commonjs',
          moduleResolution: 'bundler',
          target: 'ES2022',
          rootDir: '.',
        },
      },
    ],
  },
}

import js from '@eslint/js'
import globals from 'globals'
import tseslint from 'typescript-eslint'

/** Lowest first. A layer imports only from those before it. */
const layers = [
  'async',
  'problems',
  'descriptors',
  'properties',
  'binding',
  'environment',
  'arguments',
  'plan',
  'logging',
  'context',
  'views',
  'node',
  'application',
]
const addOns = ['http', 'workers', 'otel', 'transactions', 'postgres']
const otherEntries = ['fp', 'testing', 'report']

const layerRules = layers.map((layer, position) => {
  const above = [...layers.slice(position + 1), ...addOns, ...otherEntries, 'index', 'for-add-ons']
  const patterns = [
    { regex: `^(\\.\\./)+(${above.join('|')})[/.]`, message: `${layer}/ imports only from lower layers.` },
  ]
  const edgeOnly = 'Only node/ and the add-on entries touch the platform.'
  if (layer !== 'node') patterns.push({ regex: '^node:', message: edgeOnly })
  return {
    files: [`lib/${layer}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns }],
      'no-restricted-globals': layer === 'node' ? 'off' : ['error', { name: 'process', message: edgeOnly }],
    },
  }
})

const addOnRule = {
  files: addOns.map((addOn) => `lib/${addOn}/**`),
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...layers, ...otherEntries].join('|')})/(?!wiring\\.js)`,
            message: 'An add-on reaches the core only through index.ts and for-add-ons.ts.',
          },
        ],
      },
    ],
  },
}

export default [
  { ignores: ['**/node_modules/', 'dist/', '.released/', 'coverage/', 'spec/bench/generated/'] },
  js.configs.recommended,
  ...tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['lib/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    // V8 allocates these functions in its old generation, from where they keep a whole closed context alive until the
    // next full collection. That made a start and close four times slower.
    files: ['lib/context/**', 'lib/plan/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        ...[
          'AssignmentExpression[left.type="MemberExpression"] > :function',
          'PropertyDefinition > :function',
          'ObjectExpression > Property[kind="get"]',
        ].map((selector) => ({ selector, message: 'Use a method, or name the function before storing it.' })),
      ],
    },
  },
  ...layerRules,
  addOnRule,
]

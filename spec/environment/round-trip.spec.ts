import fc from 'fast-check'
import * as t from 'io-ts'
import { stringify } from 'yaml'
import { bound, type Setup } from './support'

type Tree = string | number | boolean | Tree[] | { [name: string]: Tree }

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 100) }

const PIECES = [
  ...' \t\n"\'`\\#!&*:=,-[]{}%@|>?$/é€😀',
  'a',
  'no',
  'null',
  '007',
  '1.10',
  '~',
  '---',
  '${x}',
  '\\u',
  '//',
]
const text = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 6 })
  .map((pieces) => pieces.join(''))
  // A backslash before a placeholder cannot itself be escaped.
  .filter((value) => !value.includes('\\${'))
const leaf = fc.oneof(text, text, fc.integer(), fc.double({ noNaN: true, min: 0.001, max: 1e9 }), fc.boolean())
const name = fc.constantFrom('a', 'host', 'poolSize', 'maxIdleTime', 'x9', 'no', 'constructor')
const { group } = fc.letrec<{ group: Tree; tree: Tree }>((tie) => ({
  group: fc.dictionary(name, tie('tree'), { minKeys: 1, maxKeys: 4, noNullPrototype: true }),
  tree: fc.oneof({ maxDepth: 3 }, leaf, tie('group'), fc.array(tie('tree'), { minLength: 1, maxLength: 3 })),
}))

function codecOf(tree: Tree): t.Mixed {
  if (Array.isArray(tree)) return t.tuple(tree.map(codecOf) as [t.Mixed])
  if (typeof tree !== 'object') return { string: t.string, number: t.number, boolean: t.boolean }[typeof tree]
  return t.type(Object.fromEntries(Object.entries(tree).map(([field, part]) => [field, codecOf(part)])))
}

/** The tree with a backslash before each placeholder, as its author would write it. */
const escaped = (tree: Tree): Tree =>
  JSON.parse(JSON.stringify(tree), (_, value) => (typeof value === 'string' ? escapePlaceholders(value) : value))

function escapePlaceholders(value: string) {
  const open: number[] = []
  const starts = new Set<number>()
  value.split('').forEach((character, at) => {
    if (character === '{') open.push(at)
    if (character === '}' && open.length > 0) starts.add(open.pop()! - 1)
  })
  return value.replace(/\$/g, (dollar, at) => (starts.has(at) ? '\\$' : dollar))
}

function pairsOf(tree: Tree, key = 'shop'): [string, string][] {
  if (typeof tree !== 'object') return [[key, String(tree)]]
  return Object.entries(tree).flatMap(([field, part]) =>
    pairsOf(part, Array.isArray(tree) ? `${key}[${field}]` : `${key}.${field}`),
  )
}

const variableOf = (key: string) =>
  key
    .replace(/[.[]|(?=[A-Z])/g, '_')
    .replaceAll(']', '')
    .toUpperCase()
const javaText = (value: string) => value.replace(/[\\ \t]/g, '\\$&').replaceAll('\n', '\\n')

const WRITERS: Record<string, (shop: Tree) => Setup> = {
  YAML: (shop) => ({ files: { 'application.yml': stringify({ shop }) } }),
  'YAML in flow style': (shop) => ({
    files: { 'application.yml': stringify({ shop }, { collectionStyle: 'flow', defaultStringType: 'QUOTE_SINGLE' }) },
  }),
  JSON: (shop) => ({ files: { 'application.json': JSON.stringify({ shop }, null, 2) } }),
  properties: (shop) => ({
    files: {
      'application.properties': pairsOf(shop)
        .map(([key, value]) => `${key}=${javaText(value)}`)
        .join('\n'),
    },
  }),
  variables: (shop) => ({ env: Object.fromEntries(pairsOf(shop).map(([key, value]) => [variableOf(key), value])) }),
}

test.each(Object.keys(WRITERS))('any tree written as %s binds back to itself', async (format) => {
  const bindsBack = async (tree: Tree) => {
    expect(await bound(codecOf(tree), WRITERS[format](escaped(tree)))).toEqual(tree)
  }
  await fc.assert(fc.asyncProperty(group, bindsBack), RUNS)
})

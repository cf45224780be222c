/**
 * `plan(smoke)` gives a workload's `program(contender)` and the reader of its results.
 * `rounds` adjusts the number of rounds asked for. `only` names the contenders of a workload that is not for all.
 */
import { independentGraph, layeredGraph, scopeGraph, treeGraph } from './graphs.mjs'
import { httpWorkloads } from './http/workloads.mjs'
import { postgresWorkloads } from './postgres/workloads.mjs'
import { configuredProgram, drivenProgram, oneShotProgram, typeCheckProgram } from './programs.mjs'
import { checkedReader, expectedTotals, readTypeCheck } from './readers.mjs'
import { serviceWorkloads } from './service/workloads.mjs'

const smokeSize = 40

const tripled = (rounds) => rounds * 3

function planGet() {
  const graph = layeredGraph(100)
  const positions = [25, 35, 45, 55, 65, 75, 85, 95]
  const read = positions.map((position) => graph.beans[position])
  return {
    program: (contender) => drivenProgram(contender.singletons(graph), 'get', { settings: { positions } }),
    read: checkedReader(expectedTotals(graph, { read, builtOnce: true })),
  }
}

const planCalls = (writer, graph) => ({
  program: (contender) => drivenProgram(contender[writer](graph), 'call'),
  read: checkedReader(expectedTotals(graph, { read: [graph.root] })),
})

const planGraph = (graph, toProgram) => ({
  program: (contender) => toProgram(contender, graph),
  read: checkedReader(expectedTotals(graph)),
})

const planDefine = (size) => (smoke) =>
  planGraph(layeredGraph(smoke ? smokeSize : size), (contender, graph) =>
    drivenProgram(contender.singletons(graph), 'lifecycle'),
  )

const planProcess = () =>
  planGraph(layeredGraph(100), (contender, graph) => oneShotProgram(contender.singletons(graph)))

const planConcurrent = () =>
  planGraph(independentGraph(50), (contender, graph) => drivenProgram(contender.concurrent(graph), 'lifecycle'))

const planMain = () =>
  planGraph(layeredGraph(100), (contender, graph) =>
    contender.main ? configuredProgram(contender.main(graph)) : oneShotProgram(contender.singletons(graph)),
  )

const planMainWithZod = () =>
  planGraph(layeredGraph(100), (contender, graph) => configuredProgram(contender.mainWithZod(graph)))

function planTypeCheck(smoke) {
  const graph = layeredGraph(smoke ? smokeSize : 1000)
  return { program: (contender) => typeCheckProgram(contender, graph, smoke ? 10 : 40), read: readTypeCheck }
}

// The stack has to hold a variable for each bean. Flushed code would be compiled again and counted.
const heapFlags = ['--expose-gc', '--stack-size=4000', '--no-flush-bytecode']

const planHeap = (smoke) =>
  planGraph(layeredGraph(smoke ? 1000 : 100_000), (contender, graph) =>
    drivenProgram(contender.singletons(graph), 'heap', { nodeFlags: heapFlags }),
  )

export const workloads = [
  ...serviceWorkloads,
  ...postgresWorkloads,
  ...httpWorkloads,
  { name: 'get', title: '`get` of a singleton, over 8 keys', plan: planGet },
  { name: 'scope', title: 'Open a scope, build 5 beans, close', plan: () => planCalls('scope', scopeGraph()) },
  { name: 'prototypes', title: 'A tree of 10 prototypes', plan: () => planCalls('prototypes', treeGraph()) },
  { name: 'define1k', title: 'Define, build, read and close 1,000 beans', plan: planDefine(1000) },
  { name: 'define10k', title: 'Define, build, read and close 10,000 beans', plan: planDefine(10_000) },
  { name: 'process', title: 'Whole process: import, 100 beans, close', plan: planProcess, rounds: tripled },
  { name: 'concurrent', title: '50 beans of 20 ms each, concurrent', plan: planConcurrent },
  {
    name: 'tsc',
    title: '`tsc` on 1,000 beans, wiring checked',
    plan: planTypeCheck,
    rounds: (rounds) => Math.min(rounds, 3),
  },
  {
    name: 'main',
    title: 'Whole process: `main()`, 100 beans, a YAML file',
    plan: planMain,
    rounds: tripled,
    only: ['runnerbean', 'nestjs'],
  },
  {
    name: 'settings',
    title: 'Whole process: the same, with a Zod schema',
    plan: planMainWithZod,
    rounds: tripled,
    only: ['hand-wired', 'runnerbean'],
  },
  {
    name: 'heap',
    title: 'Heap for each of 100,000 beans',
    plan: planHeap,
    unit: 'bytes',
    rounds: () => 1,
    only: ['hand-wired', 'runnerbean'],
  },
]

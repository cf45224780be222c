import * as E from 'fp-ts/lib/Either.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import { fromTaskEither } from 'runnerbean/fp'
import { scheduled, worker } from 'runnerbean/workers'
import { pass, startWorkers } from './support.js'

beforeEach(() => void jest.useFakeTimers())
afterEach(() => void jest.useRealTimers())

const declined = { _tag: 'Declined' }

describe.each([
  ['worker', (name, run) => worker({ name, run, onFailure: 'restart' })],
  ['scheduled job', (name, run) => scheduled({ name, run, every: 100 })],
])('a %s', (role, describeOne) => {
  async function adviceFor(result) {
    const run = jest.fn(result)
    await using context = await startWorkers([describeOne('a', run), describeOne('b', run)])
    await pass(1000)
    expect(run.mock.calls.length).toBeGreaterThan(4)
    return context.logs.filter(({ message }) => message.includes('fromTaskEither() of runnerbean/fp'))
  }
  const oneEach = (what, fields = {}) =>
    ['a', 'b'].map((name) => ({
      level: 'warn',
      message: expect.stringContaining(`The ${role} '${name}' ${what}`),
      fields,
    }))

  it('that returns a bare task is warned of once', async () => {
    expect(await adviceFor(() => TE.right(1))).toMatchObject(oneEach('returned a function'))
  })

  it('that resolves to a Left is warned of once, with its error', async () => {
    expect(await adviceFor(TE.left(declined))).toMatchObject(oneEach('gave a Left', { err: declined }))
  })

  it.each([
    ['a Right', async () => E.right(1)],
    ['nothing', () => undefined],
    ['an adapted Left', fromTaskEither(TE.left(declined))],
  ])('that gives %s is not', async (_, result) => {
    expect(await adviceFor(result)).toEqual([])
  })
})

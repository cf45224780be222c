/**
 * The start-up of every application and context, in six stages:
 *
 *   load factories → sort by order → instantiate → run init hooks → publish events → run the runners
 *
 * The first two make a plan, and are pure. The other four carry it out. `start()` and `main()` first prepare the
 * environment that the plan is made from, in `prepare.ts`. The way down again is `context/lifecycle/close.ts`.
 */
import * as E from 'fp-ts/lib/Either.js'
import { pipe } from 'fp-ts/lib/function.js'
import * as TE from 'fp-ts/lib/TaskEither.js'
import type { Container, ContainerParts } from '../context/container.js'
import {
  acceptTraffic,
  deliverQueuedEvents,
  instantiateAndInit,
  openContainer,
  publishReady,
  publishRefreshed,
  publishStarted,
  runRunners,
  startBeans,
} from '../context/lifecycle/start.js'
import type { StartTask, Supervisor } from '../context/lifecycle/supervisor.js'
import type { Blueprint, PlanRequest } from '../plan/blueprint.js'
import { check } from '../plan/check.js'
import { pickCommand } from '../plan/command.js'
import { loadFactories } from '../plan/load.js'
import { sortByOrder } from '../plan/sort.js'
import type { Problems } from '../problems/problem.js'

/**
 * Logs nothing and calls no factory. Each step goes on past a fault, so that the blueprint holds every problem and
 * warning, and can be inspected even if it is unsound. The Left is for declarations from which no plan can be made.
 */
export const makePlan = (request: PlanRequest): E.Either<Problems, Blueprint> =>
  pipe(
    // 1. Load factories.
    loadFactories(request),
    pickCommand,
    // 2. Sort by order.
    E.map(sortByOrder),
    E.flatMap(check),
  )

/** A sound plan, and how it is to be carried out. */
export interface Startup extends ContainerParts {
  /** A bare context has no runners to wait for, and publishes no `ready`. */
  readonly isBare?: boolean
  /** Defaults to `app.main.concurrent`. */
  readonly concurrent?: boolean | undefined
  /** Called before any bean is built. */
  readonly onOpen?: (container: Container) => void
  /** Called when the beans have started. */
  readonly onRefreshed?: () => void
}

/** Leaves the plan as it is. After a Left, the supervisor undoes what has been done. */
export function carryOut(supervisor: Supervisor, startup: Startup): StartTask<Container> {
  const { isBare, concurrent, onOpen, onRefreshed } = startup
  const andThen = (step: (container: Container) => unknown): ((task: StartTask<Container>) => StartTask<Container>) =>
    TE.tap(supervisor.stage(step))
  return pipe(
    supervisor.stage((parts: ContainerParts) => openContainer(supervisor, parts))(startup),
    andThen((container) => onOpen?.(container)),
    // 3. Instantiate, and 4. run init hooks: bean by bean.
    andThen((container) => instantiateAndInit(container, concurrent)),
    // 5. Publish events, around the start hooks.
    andThen(deliverQueuedEvents),
    andThen(startBeans),
    andThen(publishRefreshed),
    andThen(() => onRefreshed?.()),
    andThen(publishStarted),
    // 6. Run the runners.
    andThen((container) => isBare || runRunners(container, supervisor)),
    andThen(isBare ? acceptTraffic : publishReady),
  )
}

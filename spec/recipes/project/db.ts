import { postgres } from 'runnerbean/postgres'

export const db = postgres({ name: 'db' })

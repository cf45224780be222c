import { token } from 'runnerbean'

export const Mailer = token('mailer').of<{ send(email: string): Promise<void> }>()

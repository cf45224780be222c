/** The pages whose blocks need this folder's libraries or a real server. spec/docs checks the blocks of all others. */
export const RECIPE_PAGES = ['docs/recipes/hosts.md', 'docs/recipes/orms.md', 'docs/recipes/queues.md']

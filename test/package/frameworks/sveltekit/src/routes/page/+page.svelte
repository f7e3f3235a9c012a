<script>
// biome-ignore lint/correctness/noUnusedImports: the markup uses it
import { page } from "$app/state";
</script>

<p>{page.data.text}</p>

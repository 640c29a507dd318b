# The places that priors are drawn for. Nodes are a table's areas, the tracts, counties and states
# that they add up to, the whole table, and an even prior for a name whose groups the table lacks.

z_90 <- 1.645

node_kinds <- c("exact", "block group", "tract", "county", "state", "table", "none")

table_nodes <- function(table) {
  nodes <- node_tree(table$geoid, table$level)
  counts <- stack_nodes(table$counts, nodes, rowsum, last = 1)
  total <- rowSums(counts)
  total[total == 0] <- Inf
  nodes$share <- unname(t(counts / total))
  if (!is.null(table$moe)) {
    zero <- table$counts == 0
    # Zero estimates share one modelled margin, so a sum counts only the largest.
    variance <- stack_nodes(table$moe^2 * !zero, nodes, rowsum) +
      stack_nodes(table$moe^2 * zero, nodes, largest_by)
    # Replicates describe every cell but the zeros.
    if (!is.null(table$replicates)) variance[counts > 0] <- 0
    nodes$sd <- unname(t(sqrt(variance) / z_90 / total))
  }
  if (!is.null(table$replicates)) nodes$factor <- share_factors(table, nodes, joint = FALSE)
  if (table$uncertainty != "none") nodes$resurvey <- resurvey_model(table, nodes)
  nodes
}

# Each node's id, kind (an index into node_kinds) and parent. Like the codes, each level is sorted.
node_tree <- function(geoid, level) {
  ids <- list(exact = geoid)
  for (coarser in coarser_levels(level)) {
    ids[[coarser]] <- unique(substr(ids[[length(ids)]], 1, level_widths[[coarser]]))
  }
  ids <- c(ids, table = "", none = "")
  ends <- cumsum(lengths(ids))
  parent <- lapply(seq_len(length(ids) - 1), function(i) {
    above <- ids[[i + 1]]
    ends[[i]] + data.table::chmatch(substr(ids[[i]], 1, nchar(above[[1]])), above)
  })
  list(
    id = unlist(ids, use.names = FALSE), kind = rep(match(names(ids), node_kinds), lengths(ids)),
    parent = c(unlist(parent), 0L)
  )
}

# The nodes of each level, from the areas up to the whole table.
node_levels <- function(nodes) utils::head(split(seq_along(nodes$kind), nodes$kind), -1)

# The areas' `x` at each of those levels, merged by combine(x, parent).
at_each_level <- function(x, nodes, combine) {
  below <- utils::head(node_levels(nodes), -1)
  Reduce(function(x, rows) combine(x, nodes$parent[rows]), below, x, accumulate = TRUE)
}

stack_nodes <- function(x, nodes, combine, last = 0) {
  do.call(rbind, c(lapply(at_each_level(x, nodes, combine), unname), last))
}

largest_by <- function(x, group) {
  last <- cumsum(tabulate(group - min(group) + 1L))
  largest <- apply(x, 2, function(column) column[order(group, column, method = "radix")[last]])
  matrix(largest, length(last))
}

# For each node, a matrix F whose F F' is the covariance of its shares. Joint
# factors have a column for each replicate, which means the same in all areas.
share_factors <- function(table, nodes, joint) {
  size <- dim(table$replicates)
  flat <- matrix(table$replicates, size[[1]])
  factors <- Map(function(x, rows) {
    .Call(C_share_factors, list(
      groups = size[[2]], draws = size[[3]], share = nodes$share[, rows], replicates = x,
      joint = joint
    ))
  }, at_each_level(flat, nodes, rowsum), node_levels(nodes))
  c(unlist(factors), numeric(size[[2]] * size[[if (joint) 3 else 2]]))
}

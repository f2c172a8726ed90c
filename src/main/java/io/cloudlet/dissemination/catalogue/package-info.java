/**
 * Parses lists of URLs: sitemaps, playlists, tables and plain text. The entry class is {@link
 * io.cloudlet.dissemination.catalogue.UrlList}.
 */
@NullMarked
package io.cloudlet.dissemination.catalogue;

import org.jspecify.annotations.NullMarked;
